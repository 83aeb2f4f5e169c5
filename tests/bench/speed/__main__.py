import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ.setdefault(variable, "1")

# An installed program starts from bytecode. Without it, compiling would be timed too.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

from tests.bench.speed.run import main  # noqa: E402

main()
