"""Turn what users pass into rows of numbers, and give the results back in the same form.

`dispatch.denoise_object` is the way in. `tables`, `xarray_objects` and `quantities` each unwrap
one family of containers, and `arrays` denoises the bare numbers. `labels` lists what might be
the time stamps, `time_labels` chooses among them, and `times` reads them. An estimator needs
only `containers` and `spacing`.
"""
