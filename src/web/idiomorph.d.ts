// The cache serves the library under this name, since a browser cannot import "idiomorph".
export { Idiomorph } from "idiomorph";
