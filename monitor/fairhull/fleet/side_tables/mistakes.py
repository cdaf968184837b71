"""What is wrong with a side file, in one phrase."""

from pydantic import ValidationError


def first_mistake(error: ValidationError) -> str:
    mistake = error.errors()[0]
    key = ".".join(part for part in mistake["loc"] if isinstance(part, str))
    if key and mistake["input"] is None:
        return f"{key} is empty"
    cause = mistake["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if isinstance(mistake["input"], float):
        return f"{key} is {mistake['input']:g}, but {cause}"
    return f"{key}: {cause}" if key else cause
