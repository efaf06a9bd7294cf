"""From a few spectra of an instrument to a method, its settings, and what to expect of it. Start with `advise`.

1. `user_setup` measures the instrument, after `input_checks`. Its simulated counterpart is called its twin.
2. `selection` screens the `candidates`, runs a final, and chooses. If there are `labels`, they choose.
3. `forecast` says what the chosen method will find, `areas` how well it will measure, and `limits` how close and how
   weak a peak may be. `own_spectra` has what can be seen in the user's spectra without knowing the truth.
4. `design` finds the changes of the instrument that would meet the `needs` which no method meets.

`comparison` runs every trial in a worker process, and `folder` writes the answer.
"""
