// What a crew's threads can do. A task takes and gives plain data, and gives away the buffers in its result.
export { spoolBox } from "./spool.js";
