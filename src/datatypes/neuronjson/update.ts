// What an update makes of a body's fields and their stamps.
import type { Fields } from "../../formats/neuron-row.js";
import { BODY_FIELD, isStamp, subjectOf, TIME, USER } from "./fields.js";

export interface UpdateOptions {
  /** Drops the fields that the update does not name. */
  readonly replace: boolean;
  /** Fields that keep their value if they have one. `replace` overrides this. */
  readonly conditional: ReadonlySet<string>;
}

const NULL = "null";
/** DVID does not stamp a new value of the field with this name. */
const USER_FIELD = "user";

/** A null deletes a field. Stamps that the update brings are believed; others are set where a value changes. */
export function applyUpdate(
  old: Fields | undefined,
  update: Fields,
  { replace, conditional }: UpdateOptions,
  author: { readonly user: string; readonly time: string },
): Fields {
  const isKept = (name: string): boolean =>
    !replace && conditional.has(name) && old?.has(name) === true && (update.get(name) ?? NULL) !== NULL;
  const changes = new Map([...update].filter(([name]) => !isKept(name) && !isKept(subjectOf(name))));
  const fields = new Map(replace ? [] : old);
  for (const [name, value] of changes)
    if (value === NULL) fields.delete(name);
    else fields.set(name, value);

  for (const [suffix, text] of [
    [USER, author.user],
    [TIME, author.time],
  ]) {
    const now = JSON.stringify(text);
    for (const [name, value] of changes) {
      const subject = subjectOf(name);
      const stamp = subject + suffix;
      const given = changes.get(stamp);
      if (subject === BODY_FIELD || (given ?? NULL) !== NULL) continue;
      if (isStamp(name)) {
        // A new body that comes with a user stamp gets the time to go with it.
        if (!old && name.endsWith(USER) && value !== NULL && !changes.has(subject)) fields.set(stamp, now);
      } else if (value === NULL) {
        if (given === undefined) fields.set(stamp, now);
      } else if (value !== old?.get(name) && name !== USER_FIELD) fields.set(stamp, now);
      else if (replace && old) fields.set(stamp, (given === undefined ? old.get(stamp) : undefined) ?? now);
    }
  }
  return fields;
}
