"""HTML from the templates in ``assets``. Every value is escaped on its way in."""

from jinja2 import Environment, PackageLoader, StrictUndefined

_TEMPLATES = Environment(
    loader=PackageLoader("zburst.pages", "assets"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, **values: object) -> bytes:
    """UTF-8, with a question mark for each byte of a file's name that is not text."""
    return _TEMPLATES.get_template(template).render(values).encode(errors="replace")
