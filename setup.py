"""Maps the source roots, and compiles the hot loops where a C compiler is at hand."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

ROOTS = ("decoders", "exporters")
# Those with a .pxd of C types beside them, those written in Cython, and a few plain loops.
COMPILED = [
    *(
        path.with_suffix(".py")
        for root in ("canwire", "decoders")
        for path in Path(root).rglob("*.pxd")
    ),
    *Path("canwire").rglob("*.pyx"),
    *map(
        Path,
        [
            "decoders/canwire_canopen/gate.py",
            "decoders/canwire_canopen/network.py",
            "canwire/meaning/stage.py",
            "decoders/canwire_canopen/messages.py",
            "canwire/analysis/canopen/drives/follow.py",
            "canwire/analysis/canopen/pdo/stops.py",
        ],
    ),
]

package_dir = {"canwire": "canwire"}
packages = find_packages(include=["canwire", "canwire.*"])
for root in ROOTS:
    found = find_packages(root)
    packages += found
    package_dir |= {name: f"{root}/{name}" for name in found if "." not in name}


class AllOrNothing(build_ext):
    """The compiled modules call each other, so with one missing, all must run interpreted."""

    def build_extensions(self):
        self.parallel = 2
        try:
            super().build_extensions()
        except (BaseError, CCompilerError) as error:
            self.warn(f"cannot compile ({error}); canwire will run interpreted, and slower")
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []


extensions = cythonize(
    [
        Extension(".".join(p.with_suffix("").parts).removeprefix("decoders."), [p.as_posix()])
        for p in COMPILED
    ],
    build_dir="build/cython",
    include_path=[".", *ROOTS],
    nthreads=2,
    # The .pxd files give the C types; the annotations are for mypy.
    compiler_directives={"language_level": 3, "annotation_typing": False, "auto_pickle": False},
)

setup(
    packages=packages,
    package_dir=package_dir,
    package_data={
        "": ["py.typed", "*.pxd", "*.pyi", "*.pyx", "*.css", "*.js"],
        "canwire_wireshark": ["*.lua", "profile/*"],
    },
    ext_modules=extensions,
    cmdclass={"build_ext": AllOrNothing},
)
