"""The one error that users of this package catch."""


class ExpressionError(ValueError):
    """An expression, a region or a name that cannot be used as asked."""
