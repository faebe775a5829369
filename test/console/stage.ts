// The pixels of the 3D view.
import { decode } from "fast-png";
import type { Page } from "playwright-core";

export interface Spot {
  /** From the middle of the view, to the right and up, in halves of its height. */
  x: number;
  y: number;
  colour: number[];
}

export const stageIn = (page: Page) => page.getByLabel("3D view", { exact: true });

/** Waits until all is drawn. Gives the pixels with any colour, which leaves out the background and the outline. */
export async function colouredIn(page: Page): Promise<{ spots: Spot[]; pixel: number }> {
  await stageIn(page).and(page.locator("[data-state=ready]")).waitFor();
  const clip = (await stageIn(page).boundingBox())!;
  const { data, width, height, channels } = decode(await page.screenshot({ clip }));
  const spots: Spot[] = [];
  // Buttons and notes lie over the top and the foot.
  for (let row = 45; row < height - 70; row++)
    for (let column = 4; column < width - 4; column++) {
      const at = channels * (row * width + column);
      const colour = [data[at], data[at + 1], data[at + 2]];
      if (Math.max(...colour) - Math.min(...colour) > 40)
        spots.push({ x: (2 * column + 1 - width) / height, y: (height - 2 * row - 1) / height, colour });
    }
  return { spots, pixel: 2 / height };
}

export function spanOf(spots: Spot[], axis: "x" | "y"): number[] {
  const values = spots.map((spot) => spot[axis]).sort((a, b) => a - b);
  return [values[0], values[values.length - 1]];
}
