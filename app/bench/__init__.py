"""`bbh bench`. Each part is a function that takes a `Bench` and yields its rows. Internal."""
