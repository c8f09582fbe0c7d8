"""The files that releases 1.0 and 1.1 put on boards.

Files in the package's folder are known by name. Files elsewhere could be a user's, so they are
known by the start of their SHA-256. A file has several, because `flash` stripped it differently for
a micro:bit and under Python 3.10, and because mip kept either kind of line ending.
"""

from __future__ import annotations

_RELEASE_1_0 = """\
chainsketch.py      c8723aed302c 3ae12aa567b1 8db39628123c 10063f993baa 4b36d6c92eeb 4ae630f14f1c
cs_ack.py           8d6b35ec806c 353cb6873a72 641300c8aa97 6e76b4521dc4
cs_basis.py         a7a5e8ebf15f 23157c602b4e 6f1520d3e7a2 70b1191bd493 8b5010cdb870 9714d4889759
cs_batch.py         9465b2069a94 15a3eb978b8b b72008312bea c2bb7d6ad625
cs_batch_stream.py  4ef788fa2cfb 84ef14f1212b 65bb8cf79113 bba1a3c3e5fa
cs_board.py         5af2412d85f3 0847c1446945 b582453a8e9f 477aeb799115
cs_counters.py      c509ba912cd5 9e085db93eee f275688d4d86 0b9f95ac9b04
cs_encoder.py       ee6e38f57eb1 c5b4a47739d0 b25e9f638a0c 163512b9d627 79a7aa31c9ef 47fe3087e794
cs_extras.py        fe011e97da7e a0e2d9a9c27a e89e796972c4 afe9106b564c
cs_hash.py          736211e26d8a ce1139858ed2 abb879c00e72 153b95b0912a 5e4240ebaa77 b1acea705b8b
cs_link.py          99da69c15c30 4eac09cae48d 059ed75fd9c4 61c53d99b29e fd0c315fd00b 3efdabb6c32b
cs_native.py        f9e8667e9e05 ad6ed36d57a5 a4520fb90b47 44cc8ed0f0c8
cs_pack.py          6113c440896d 17c20a5b843c 6ab4506c6916 2f7ccb82f1e0
cs_plan.py          f75fabbaba80 7638e2d9ce7a a74f07362be5 6a7e9c261fcb
cs_portable.py      d843e17d5dd4 e9125faaa09c 76ef3db82a54 f023731d64fc 73e53a727cb0 8dbbacc42a3c
cs_queue.py         14ed9eee681b 9285a89f3139 ad2ed038a15b c8946a7285d7
cs_scan.py          8cc7c341a5d9 f925e630a432 bfeca903c5d6 19779bef7055
cs_setup.py         38843e80c065 b601feb2e2a0 ddf6635936cc 53ddd4cbea92
cs_small.py         ce1f08083b85 7b1f210591fb 030e060fbacf 4f27b583bdef
cs_stream.py        643dd62069fd 3f367c9edbf0 e1d050e2204c ebeef3f7aae6 99e0a810c6b7 7f7a1a57ba68
cs_streams.py       93ceb28d7b93 0286130a7f88 5aff685353a5 f1a06ff374c8
cs_thumb_array.py   3ec4dee8b81f 885281eef26c 6e0fab64d565
cs_thumb_hash.py    339a3b0954a8 cd35edfd2deb 04336a999e7c
cs_thumb_list.py    a5694a8e256d 935c45a822ea 6b423c16dae1
cs_viper_array.py   5cd101cebc81 d9438d9b762d 650f81cec498
cs_viper_bits.py    d1aec0482f70 dc4b6c9f7a88 264585a2cfbb
cs_viper_exact.py   0d9b915feadf bdf13ca4a95c 44eef0047310
cs_viper_hash.py    c88423676d12 939b2d298046 389478eccaa6
cs_viper_list.py    746fc921a0d0 98289d4964db 756def7be680
cs_window.py        9763fc0531c1 d87276ab3800 a824cb30ed6f b82e176ae86c
"""
_RELEASE_1_1 = """\
chainsketch.py          391bb2eb5ca0 3da1194d0ebd 7567dbb3e5c7 8b1d12c8852f
chainsketch_board.py    0131ae4a9b6e 2d267d7690e8
chainsketch_calls.py    2788f0ad5d56 63ad259017b1
chainsketch_counters.py 5c1b43077e5e
chainsketch_frames.py   e5e204485f0f eac5831659b1
chainsketch_hash.py     bd9d8efb5059 d0f543e6cbf1
chainsketch_queue.py    5583a9a30602 f45fd03d35fd
chainsketch_rows.py     84412aba708c a81d313fac5a
chainsketch_sender.py   4d1fef675907 f7e193cc482d
chainsketch_updates.py  409647a760df
chainsketch_windows.py  17fdb8d55089 6d201490c642
chainsketch_words.py    c45eed49f93f
"""
_PACKAGE_1_1 = """\
__init__ answers assembly basis board console counting encoder fast fast_proof fast_single frame
hashing kernels lean lean_encoder lean_scan lean_sender lean_singles lean_stream lean_window link
mqtt mqtt_packets one_bank options plan portable queue scan sender state state_bytes stream
stream_link sweep tcp text thumb thumb_bits thumb_hash thumb_list thumb_place thumb_words timing
two_banks updates viper viper_bits viper_exact viper_hash viper_list viper_words
"""
_EXAMPLES = ("852c5392e502", "01ca420e428e")

PACKAGE_MODULES = frozenset(_PACKAGE_1_1.split())
_DIGESTS = {
    release: {name: tuple(digests) for name, *digests in map(str.split, table.splitlines())}
    for release, table in (("1.0.0", _RELEASE_1_0), ("1.1.0", _RELEASE_1_1))
}
LOOSE_NAMES = frozenset(name for table in _DIGESTS.values() for name in table)


def release_of(name: str, digest: bytes) -> str | None:
    """The release that installed a file with this name and SHA-256 outside the package, if any."""
    for release, table in _DIGESTS.items():
        if digest.hex().startswith(table.get(name, ())):
            return release
    return None


def is_example(digest: bytes) -> bool:
    """Whether it is the SHA-256 of an example that those releases installed as main.py."""
    return digest.hex().startswith(_EXAMPLES)
