"""What Blender's Python console offers."""

import rlcompleter

import pivot_rotate


def test_completion_offers_the_public_names_alone():
    completer = rlcompleter.Completer({"pivot_rotate": pivot_rotate})  # which Blender's console asks
    offered = completer.attr_matches("pivot_rotate.")
    assert {each.removeprefix("pivot_rotate.").rstrip("()") for each in offered} == set(pivot_rotate.__all__)
