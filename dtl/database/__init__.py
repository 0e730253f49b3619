"""Tables of ECGs: measuring a database, classifying its table, and scoring the results."""
