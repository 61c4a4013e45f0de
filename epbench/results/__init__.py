"""The stored format: one record for each run, and reading and writing it.

A `Record` (`record`) holds all that is known of a run, so a report needs neither the study nor the user's code.
`encoding` turns it into JSON and back, and migrates older formats while reading, so no other code sees them. `files`
reads result folders and archives. `labels` keeps an author's names, order and focus in a file beside the runs, so that
changing them reruns nothing. `same_problem` refuses two problems under one name, and `locks` lets one command at a time
write to a folder.

Which file a run goes into, and whether it is still current, is decided in `epbench.study.store`.
"""
