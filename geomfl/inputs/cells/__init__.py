"""From a column's text to values: numbers, angles, quantities with units, and ids."""
