import io
import pickle

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from bcopt import InputError
from bcopt.io import arrays
from bcopt.io.arrays import parse_arrays, read_arrays

POWERS = np.array([[1.5, 0, 2], [0, 4, 1]])


def saved(writer, *values, **options):
    file = io.BytesIO()
    writer(file, *values, **options)
    return file.getvalue()


FILES = {
    "p.npy": saved(np.save, POWERS),
    "plain.npz": saved(np.savez, p=POWERS),
    "packed.npz": saved(np.savez_compressed, p=POWERS),
    "v4.mat": saved(scipy.io.savemat, {"p": POWERS}, format="4"),
    "v6.mat": saved(scipy.io.savemat, {"p": POWERS}),
    "v7.mat": saved(scipy.io.savemat, {"p": POWERS}, do_compression=True),
    "sparse.mat": saved(scipy.io.savemat, {"p": scipy.sparse.csc_array(POWERS)}),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_array(name, tmp_path):
    (tmp_path / name).write_bytes(FILES[name])
    assert {key: value.tolist() for key, value in read_arrays(tmp_path / name).items()} == {
        "p": POWERS.tolist()
    }


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_short_anywhere_is_refused(name):
    for length in range(0, len(FILES[name]), 3):
        with pytest.raises(InputError):
            parse_arrays(FILES[name][:length], name)


def test_matlab_types_keep_their_meaning():
    variables = {
        "run": {"p": np.uint8([200, 100]), "order": "use-first"},
        "on": np.array([True, False]),
        "h": np.array([1j]),
        "cell": np.array([[1], "a"], dtype=object),
    }
    found = parse_arrays(saved(scipy.io.savemat, variables), "a.mat")
    assert list(found) == ["run.p", "run.order", "on", "h"]
    assert (found["run.p"] * 2).tolist() == [[400, 200]]
    assert found["run.order"].tolist() == "use-first"
    assert (found["on"].dtype, found["h"].dtype) == (bool, complex)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npy", saved(np.save, np.array([{}])), "pickled Python objects"),
        ("a.npz", saved(np.savez, p=np.array([None])), "'p' holds pickled"),
        ("a.npy", pickle.dumps(POWERS), "a pickle"),
        ("a.npy", FILES["p.npy"].replace(b"(2, 3), }" + b" " * 12, b"(2, 3000000000000), }"), "cut short"),
        ("a.mat", b"MATLAB 7.3 MAT-file, Platform: PCWIN64", "v7.3.*-v7"),
        ("a.mat", b"# Created by Octave 9.2.0\n# name: p\n", "Octave's own text.*-v7"),
        ("a.mat", b"   1.0000000e+00   2.0000000e+00\n", "-ascii, name it .txt"),
        ("a.npz", saved(np.savez), "holds no arrays"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named_with_its_remedy(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_arrays(tmp_path / name)


def test_the_limit_holds_for_the_unpacked_size(monkeypatch):
    monkeypatch.setattr(arrays, "MAX_FILE_BYTES", 2**20)
    zeros = np.zeros(2**18)
    for name, content in {
        "a.npz": saved(np.savez_compressed, p=zeros),
        "a.mat": saved(scipy.io.savemat, {"run": {"p": zeros}}, do_compression=True),
        "b.mat": saved(scipy.io.savemat, {"p": scipy.sparse.csc_array((2**10, 2**10))}),
    }.items():
        with pytest.raises(InputError, match="unpacked, it is larger"):
            parse_arrays(content, name)
