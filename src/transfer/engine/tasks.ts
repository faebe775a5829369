// What a crew's threads can do. A task takes and gives plain data, and gives away the buffers in its result.
export { spoolBox } from "./spool.js";
export { encodeShardPiece } from "../arrow-shards/encode.js";
export { checkPiece } from "../volumes/check-piece.js";
export { clearPiece } from "../volumes/clear-piece.js";
export { countValues } from "../volumes/contrast.js";
export { encodePiece } from "../volumes/writing/encode.js";
export { checkVoxelsIn } from "../import/check.js";
export { encodeImage } from "../import/images.js";
export { encodeLabels } from "../import/labels.js";
export { encodeLegacyFragment, meshFragment } from "../meshes/tasks.js";
export * from "../annotations/tasks.js";
export * from "../skeletons/tasks.js";
export * from "../streamlines/tasks.js";
