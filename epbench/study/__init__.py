"""Studies: what to run, where to run it, and which stored runs are still current.

A study is every method on every instance. It runs only what its result folder lacks, so it can be stopped, resumed and
extended. The data flow through these steps:

1. `study_file` checks a TOML file and loads its `plugin_files`. `entries` expands its grids and starts.
2. `packing` pickles each method and problem together with the user's code. `fingerprint` gives each a digest.
3. `study` pairs them into jobs (`job`), and asks `store` which are done. A stored run is current while its digests, the
   versions of the software (`machine`) and the files that it opened (`reads`, `places`) are unchanged.
4. `local` or `cluster` hands the other jobs to workers (`worker`), and saves each run as soon as it ends.
5. `renewal` repeats the runs of other methods that an earlier epbench made, if they do not compare with the new ones.

A user's method may hang, crash or use up the memory. So it runs in a worker process that can be killed, and
`confinement` keeps one run from affecting the next. `tuning` and `short_check` are built on the same steps.
"""
