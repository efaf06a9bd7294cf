"""Readers for the files that instruments export.

`source.py` loads a file's bytes, and `recognition.py` hands them to a module of `formats/`, to the reader of text
tables in `text/`, or to `refusals.py`. Each returns traces (`trace.py`), of which `read.py` makes spectra. `limits.py`,
`declared.py`, `fits_structure.py` and `sparse_sheets.py` check sizes, and `centroids.py` and `mass_spectra.py` serve
the formats of mass spectrometry. `named_table.py` and `peak_list.py` read tables of peaks, and
`summary_rows.py` knows their totals.
"""
