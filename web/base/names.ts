/** Of a full name such as `orca.orca_table.trades`. */
export const catalogOf = (fqn: string): string => fqn.split('.')[0];

export const shortName = (fqn: string): string => fqn.split('.').at(-1)!;
