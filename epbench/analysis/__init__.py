"""From stored runs to ranks, intervals and cautions. Tables and figures are made elsewhere, from these results.

Every output takes its numbers from here, so that a table, a figure and a sentence cannot disagree.

- `cell` judges the repeats of one method on one instance. An unsolved run costs infinity, and is never dropped.
- `comparison` lays the cells out, methods by instances. `like_with_like` first separates runs that do not compare.
- `ranking` orders the methods. `pairwise` tests one against another, with the statistics of `intervals`.
  `duel` describes two methods and claims nothing. `seeds` finds the instances that differ only in their seed.
- `judgement` holds the ranks and the tests of one report, so that each is worked out once.

`caveats` and `controls` read the runs directly. They say what the numbers cannot show.
"""
