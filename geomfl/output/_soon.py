try:
    from geomfl.output.study_words import first_moves, runners_up
except ImportError:
    first_moves = runners_up = lambda summary, notation: None
