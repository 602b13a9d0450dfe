import signal

from hypothesis import HealthCheck, settings

from segtool.batch.process import limit_library_threads

# Several test processes, each with BLAS threads that spin, are up to fifty times as slow.
limit_library_threads()

# A shell's background job ignores SIGINT, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
