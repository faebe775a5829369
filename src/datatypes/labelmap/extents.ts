export { decodeExtents, growExtents, putExtents, readExtents } from "../grid/extents.js";
