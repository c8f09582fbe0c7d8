# Freezes the library into firmware. In your own manifest: include("path/to/chainsketch/device").
# Add viper=False if the firmware has no native code emitter.
# ruff: noqa: F821
import glob

metadata(description="Sketch a stream of updates, for a host to decode.", version="1.2.0")
options.defaults(viper=True)

paths = [path[len("lib/chainsketch/") :] for path in glob.glob("lib/**/*.py", recursive=True)]
wanted = sorted(path for path in paths if options.viper or "viper" not in path)
package("chainsketch", files=wanted, base_path="lib")
