import { catalogOf, namesKind, placeOf, shortName } from '../catalog/names.js';
import type { TableParams } from './pages.js';
import type { Session } from './session.js';

/** What the handles on a server's stream tables and history tables have in common. */
export class TableHandle {
  /** The table's full name, such as `orca.orca_table.trades` or `orca.orca_history.trades`. */
  readonly fqn: string;
  /** @internal */
  protected readonly session: Session;
  /** @internal */
  protected readonly params: TableParams;
  /** @internal */
  protected readonly place: string;

  /** @internal */
  constructor(session: Session, fqn: string) {
    this.fqn = fqn;
    this.session = session;
    this.params = { catalog: catalogOf(fqn), table: shortName(fqn) };
    this.place = placeOf(namesKind(fqn, 'history') ? 'history' : 'table', fqn);
  }
}
