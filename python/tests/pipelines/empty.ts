/** No graph: the tests make their tables through the client. */
export default function (): void {}
