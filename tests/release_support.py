"""What the tests of the stored releases share."""


def contents(folder):
    """Every file's bytes, to show that a test has left a folder as it was."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}
