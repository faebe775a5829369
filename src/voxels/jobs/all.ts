// What the server's workers can do.
export * from "./annotations.js";
export * from "./check-blocks.js";
export * from "./check-indices.js";
export * from "./image-scales.js";
export * from "./images.js";
export * from "./meshes.js";
export * from "./properties.js";
export * from "./read.js";
export * from "./regions.js";
export * from "./sisf.js";
export * from "./skeletons.js";
export * from "./streamlines.js";
export * from "./tables.js";
export * from "./write.js";
