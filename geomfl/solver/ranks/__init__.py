"""What the models share in which a point pays for several of its nearest vehicles.

The ranks weigh less, or no more, the farther down they are. ranked_instance.py says what such a
model must supply. ranked_search.py searches it, and rank_bound.py bounds it. The models themselves
are busy/ and alarm/.
"""
