"""How good one picture is in itself: its traits, the `clarity` model over them, and plain damage."""
