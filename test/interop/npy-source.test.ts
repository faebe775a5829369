import { it } from "vitest";
import { checkWritten } from "./written.js";

it("reads what NumPy saves", () =>
  checkWritten(`
    import gzip
    def write(name, data, czyx=None, version=None):
        with (gzip.open if name.endswith(".gz") else open)(name, "wb") as file: np.lib.format.write_array(file, data, version)
        reads(name, data if czyx is None else czyx)
    for at, dtype in enumerate(INTEGERS + ["f2", "f4", "f8", "?"]):
        write(f"c-{at}.npy", volume("<" + dtype), version=(1 + at % 3, 0))
        write(f"f-{at}.npy", np.asfortranarray(volume(">" + dtype)))
    write("zipped.npy.gz", volume())
    write("flat.npy", volume(shape=(21, 37)))
    channels = volume("u2", (3, 9, 21, 37))
    for order in "CF":
        write(f"first-{order}.npy", channels.copy(order), channels)
        write(f"last-{order}.npy", np.moveaxis(channels, 0, -1).copy(order), channels)
        write(f"five-{order}.npy", channels[:1, ..., None].copy(order), channels[0])
        write(f"wide-{order}.npy", volume("u8", (3, 20, 20000)).copy(order))
        write(f"large-{order}.npy", volume("u4", (70, 200, 150)).copy(order))
    for name, data, reason in [
        ("line", np.arange(5), "at least two dimensions"),
        ("empty", np.zeros((0, 5, 5)), "no voxels"),
        ("complex", np.zeros((2, 2, 2), "c8"), "its type is"),
        ("objects", np.zeros((2, 2, 2), object), "its type is"),
        ("records", np.zeros((2, 2, 2), "u1,u2"), "records"),
    ]:
        np.save(name, data)
        refused(name + ".npy", reason)
  `));
