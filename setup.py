"""Maps the source roots, and compiles the hot loops where a C compiler is at hand.

With CANWIRE_COMPILE=0 in the environment, nothing is compiled.
"""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

ROOTS = ("decoders", "exporters")
CORES = os.cpu_count() or 1
# A module is compiled if it has a .pxd of C types beside it, or is a .pyx, or is one of these.
UNTYPED = (
    "canwire/analysis/canopen/drives/follow.py",
    "canwire/meaning/stage.py",
    "decoders/canwire_canopen/gate.py",
    "decoders/canwire_canopen/messages.py",
)


class AllOrNothing(build_ext):
    """The compiled modules call each other, so with one missing, all must run interpreted."""

    def build_extensions(self):
        self.parallel = CORES
        try:
            super().build_extensions()
        except (BaseError, CCompilerError) as error:
            self.warn(f"cannot compile ({error}); canwire will run interpreted, and slower")
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []


def may_compile():
    """Translating to C takes half a minute, which nobody without a compiler should wait for."""
    if os.environ.get("CANWIRE_COMPILE") == "0":
        return False
    if compiler := os.environ.get("CC") or sysconfig.get_config_var("CC"):
        return shutil.which(compiler.split()[0]) is not None
    from distutils.ccompiler import new_compiler  # setuptools brings it

    try:
        new_compiler().initialize()  # looks for Visual Studio
    except (BaseError, CCompilerError):
        return False
    return True


def extensions():
    from Cython.Build import cythonize

    typed = [path for root in ("canwire", "decoders") for path in Path(root).rglob("*.pxd")]
    sources = [*(path.with_suffix(".py") for path in typed), *Path("canwire").rglob("*.pyx")]
    # -O3 and debug symbols make the build much longer. Most calls go to Python's own library.
    flags = ["-O2", "-g0"] + ["-fno-plt"] * (sys.platform == "linux")
    if sys.platform == "win32" or "-O" in os.environ.get("CFLAGS", ""):
        flags = []
    modules = [
        Extension(
            ".".join(path.with_suffix("").parts).removeprefix("decoders."),
            [path.as_posix()],
            extra_compile_args=flags,
        )
        for path in sorted([*sources, *map(Path, UNTYPED)])
    ]
    return cythonize(
        modules,
        build_dir="build/cython",
        include_path=[".", *ROOTS],
        # Elsewhere, a worker process would run this file again.
        nthreads=CORES if sys.platform == "linux" and sys.version_info < (3, 14) else 0,
        # The .pxd files give the C types; the annotations are for mypy.
        compiler_directives={"language_level": 3, "annotation_typing": False, "auto_pickle": False},
    )


package_dir = {"canwire": "canwire"}
packages = find_packages(include=["canwire", "canwire.*"])
for root in ROOTS:
    found = find_packages(root)
    packages += found
    package_dir |= {name: f"{root}/{name}" for name in found if "." not in name}

setup(
    packages=packages,
    package_dir=package_dir,
    package_data={
        "": ["py.typed", "*.pxd", "*.pyi", "*.pyx", "*.css", "*.js"],
        "canwire_wireshark": ["*.lua", "profile/*"],
    },
    ext_modules=extensions() if may_compile() else [],
    cmdclass={"build_ext": AllOrNothing},
)
