"""Following the advice of errors and warnings."""

import warnings

import lshfim
from lshfim._common.messages import Unset, Verbatim


def outcome(function, *arguments, **options):
    """The result, or None; and the first error or warning, or None."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return function(*arguments, **options), caught[0].message.args[0] if caught else None
        except lshfim.InputError as error:
            return None, error.args[0]


def first_advice(message):
    offers = (mention.values for mention in mentions_in(message))
    return next(values for values in offers if not any(isinstance(v, Unset | Verbatim) for v in values.values()))


def mentions_in(message):
    return [part for part in message.parts if not isinstance(part, str)]
