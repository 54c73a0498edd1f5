"""What the engine raises. Each message is fit to show to a user."""


class ProblemError(ValueError):
    """A problem is malformed, or cannot be solved as asked."""


class NotApplicableError(ProblemError):
    """The chosen solver does not take this kind of problem."""


class DivergenceError(ProblemError):
    """The minimum or the sum over derivations is unbounded."""


class InfeasibleError(ProblemError):
    """No labeling has a finite energy, so there are no probabilities."""

    def __init__(
        self, message: str = "no labeling has a finite energy, so there are no probabilities"
    ) -> None:
        super().__init__(message)


class TooLargeError(ProblemError):
    """Solving would need more memory than is available."""
