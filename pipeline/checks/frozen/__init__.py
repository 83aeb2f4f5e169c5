"""The forms of `frozen` besides one repeated picture."""
