"""Measures that Avcıbaş, Sankur and Sayood (2002) compared, from five of the article's six families.

They are rebuilt from a summary of the article and have no outside check values. D4, D5, D6, E1 and E2 are
approximations. The sixth family, of context measures, rests on an estimator that the summary lacks.
Unless a measure says otherwise, it is averaged over the colour bands, is 0 for identical pictures, and
grows with the damage.
"""
