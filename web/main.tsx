import { render } from 'preact';
import { token } from './api/request.js';
import { takeLinkedToken } from './base/route.js';
import { startTheme } from './base/theme.js';
import { App } from './shell/app.js';
import './styles/index.css';

const adoptLinkedToken = (): void => token.set(takeLinkedToken() ?? token.value);

adoptLinkedToken();
addEventListener('hashchange', adoptLinkedToken);
startTheme();
addEventListener('DOMContentLoaded', () => render(<App />, document.body));
