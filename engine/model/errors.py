"""What can go wrong, in a form that the window can place beside a field and a terminal can print."""

from dataclasses import dataclass

Location = tuple[str | int, ...]


def field_name(location: Location) -> str:
    """The key as a user would find it in a file. Positions count from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).lstrip(".")


@dataclass(frozen=True)
class InputProblem:
    location: Location
    message: str

    def __str__(self) -> str:
        return f"{field_name(self.location)}: {self.message}" if self.location else self.message


class InputError(ValueError):
    """Something the user gave cannot be used. Each problem names its place and the remedy."""

    def __init__(self, *problems: InputProblem | str) -> None:
        super().__init__(*problems)
        self.problems = tuple(InputProblem((), each) if isinstance(each, str) else each for each in problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class TooLargeError(InputError):
    """The job is past a stated limit."""


class Cancelled(Exception):
    """The caller stopped the job through its Progress."""
