"""The tables of kinds, faults and measures. Series, alert rules and reference docs come from them."""
