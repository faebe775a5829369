import type { VNode } from "preact";
import { useEffect, useMemo, useRef } from "preact/hooks";
import { route, setParams } from "../core/route.js";
import { useKeys } from "../ui/keys.js";
import { counted, countText } from "../ui/words.js";
import { bodyIn, BodyLink } from "./body-link.js";
import { cellText, matchingRows, sortedRows, titleOf, type BodyList } from "./body-list.js";

const ROWS = 100;
/** No column has this id, so it sorts by the bodies' own. */
const BY_ID = "bodyid";

export function BodySearch(): VNode {
  const field = useRef<HTMLInputElement>(null);
  const { search = "" } = route.value.params;
  const body = bodyIn(search);
  useKeys({ "/": () => field.current?.focus() });
  const open = (event: Event): void => {
    event.preventDefault();
    if (body !== undefined) setParams({ body: String(body) });
  };
  return (
    <form class="row bodies-search" role="search" onSubmit={open}>
      {body !== undefined && (
        <button>
          Open {String(body)} <kbd>↵</kbd>
        </button>
      )}
      <input
        ref={field}
        type="search"
        aria-label="Search"
        placeholder="Search, or give any id"
        value={search}
        onInput={({ currentTarget }) => setParams({ search: currentTarget.value, page: undefined })}
      />
      <kbd class="muted">/</kbd>
    </form>
  );
}

function Heading({
  id,
  title,
  isNumber,
  sort,
}: {
  id: string;
  title: string;
  isNumber?: boolean;
  sort: string;
}): VNode {
  const order = sort === id ? "ascending" : sort === `-${id}` ? "descending" : undefined;
  const falls = order ? order === "ascending" : isNumber;
  return (
    <th class={isNumber ? "number" : undefined} aria-sort={order}>
      <button class="quiet" onClick={() => setParams({ sort: falls ? `-${id}` : id, page: undefined })}>
        {title}
        {order && <span aria-hidden="true">{order === "ascending" ? "↑" : "↓"}</span>}
      </button>
    </th>
  );
}

export function BodyTable({ list, chosen, isIndexed }: { list: BodyList; chosen?: bigint; isIndexed: boolean }): VNode {
  const { params } = route.value;
  const [{ search = "", sort = "-size" }, { ids, columns }] = [params, list];
  const sorted = useMemo(() => sortedRows(list, sort), [list, sort]);
  const rows = useMemo(() => matchingRows(list, sorted, search), [sorted, search]);
  const pages = Math.max(1, Math.ceil(rows.length / ROWS));
  const page = Math.min(pages, Math.max(1, Math.floor(Number(params.page)) || 1));
  const [first, end] = [(page - 1) * ROWS, Math.min(rows.length, page * ROWS)];

  const turn = (by: number) => (): void => setParams({ page: String(page + by) });
  useKeys({ "[": page > 1 && turn(-1), "]": page < pages && turn(1) });
  const scroller = useRef<HTMLDivElement>(null);
  useEffect(() => scroller.current?.scrollTo({ top: 0 }), [page, sort, search]);

  return (
    <>
      <div ref={scroller} class="card bodies-table">
        <table>
          <thead>
            <tr>
              <Heading id={BY_ID} title="body" sort={sort} />
              {columns.map((column) => (
                <Heading
                  key={column.id}
                  id={column.id}
                  title={titleOf(column)}
                  isNumber={column.isNumber}
                  sort={sort}
                />
              ))}
              <td />
            </tr>
          </thead>
          <tbody>
            {rows.slice(first, end).map((row) => (
              <tr key={ids[row]} aria-current={ids[row] === String(chosen) || undefined}>
                <td>
                  <BodyLink body={BigInt(ids[row])} params={params} />
                </td>
                {columns.map((column) => (
                  <td key={column.id} class={column.isNumber ? "number" : undefined}>
                    {cellText(column, row)}
                  </td>
                ))}
                <td />
              </tr>
            ))}
          </tbody>
        </table>
        {rows.length === 0 && (
          <p class="muted">{search ? "No listed body matches." : "There are no bodies to list."}</p>
        )}
      </div>
      <div class="row bodies-pages">
        <span class="muted">
          {pages > 1 && `${countText(first + 1)} to ${countText(end)} of `}
          {search ? counted(rows.length, "match", "matches") : counted(rows.length, "body", "bodies")}.
          {!list.isWhole &&
            ` Only the ${isIndexed ? "largest and the " : ""}annotated are listed. Any other opens by its id.`}
        </span>
        {pages > 1 && (
          <>
            <button disabled={page === 1} onClick={turn(-1)}>
              Previous <kbd>[</kbd>
            </button>
            <button disabled={page === pages} onClick={turn(1)}>
              Next <kbd>]</kbd>
            </button>
          </>
        )}
      </div>
    </>
  );
}
