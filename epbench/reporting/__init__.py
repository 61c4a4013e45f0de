"""Documents about stored runs: the page, LaTeX, CSV and the terminal. No method is run here.

`analysis` works out the ranks, intervals and cautions. This package chooses what to show, and then writes it. The two
steps are kept apart, so that all formats show the same numbers in the same words.

- What to show, as plain text. `lead` picks the methods that open a report, and `first_screen` makes their table.
  `tables` makes the other tables, and `gallery` plans the figures. `headlines`, `findings` and `protocol` make the
  sentences.
- How to write it. `terminal`, `page` and `document` each write a whole report. `table_files` and `csv_files` write the
  files beside it. `latex` escapes text, and `latex_table` writes every LaTeX table.
- `report` joins the steps. It writes through `folder`, which never replaces a file of the user's.

`paper` writes the numerical section of a paper, and `certificate` the files of a proof.
"""
