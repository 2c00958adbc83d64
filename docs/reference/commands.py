def blocks():
    yield "# Commands"
