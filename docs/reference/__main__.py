from docs.reference import FOLDER, MAKERS, text

for name in MAKERS:
    (FOLDER / name).write_text(text(name), "utf-8")
