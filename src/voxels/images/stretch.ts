import type { Picture } from "../../formats/images.js";

/** Makes a picture no smaller. Each new pixel is the mean of the area that it covers, rounded down, as in DVID. */
export function stretch(picture: Picture, width: number, height: number): Picture {
  const { channels, samples: source } = picture;
  if (width === picture.width && height === picture.height) return picture;
  const samples = new (source instanceof Uint16Array ? Uint16Array : Uint8Array)(channels * width * height);
  const [columns, rows] = [sharesOf(picture.width, width), sharesOf(picture.height, height)];
  const [stride, area] = [channels * picture.width, picture.width * picture.height];
  let at = 0;
  for (const row of rows)
    for (const column of columns)
      for (let channel = 0; channel < channels; channel++) {
        const [left, right] = [channels * column.first + channel, channels * column.second + channel];
        const [top, bottom] = [stride * row.first, stride * row.second];
        const upper = source[top + left] * column.ofFirst + source[top + right] * column.ofSecond;
        const lower = source[bottom + left] * column.ofFirst + source[bottom + right] * column.ofSecond;
        samples[at++] = (upper * row.ofFirst + lower * row.ofSecond) / area;
      }
  return { width, height, channels, samples };
}

/** The one or two old pixels under a new one, with weights that add up to the old length. */
interface Share {
  readonly first: number;
  readonly second: number;
  readonly ofFirst: number;
  readonly ofSecond: number;
}

function sharesOf(from: number, to: number): Share[] {
  return Array.from({ length: to }, (_, pixel) => {
    const first = Math.floor((pixel * from) / to);
    const ofFirst = Math.min((first + 1) * to - pixel * from, from);
    return { first, second: Math.min(first + 1, from - 1), ofFirst, ofSecond: from - ofFirst };
  });
}
