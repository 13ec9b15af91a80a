"""A run that failed, or left the wrong result."""


class Failure(Exception):
    pass


def require(holds: bool, problem: str) -> None:
    if not holds:
        raise Failure(problem)
