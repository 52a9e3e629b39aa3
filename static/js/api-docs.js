const host = document.querySelector("#api-docs");

SwaggerUIBundle({
  domNode: host,
  url: host.dataset.schema,
  validatorUrl: null, // the default sends the schema to another host
  defaultModelsExpandDepth: -1,
  // "Try it out" works with the session of whoever is signed in.
  requestInterceptor(request) {
    request.headers["X-CSRFToken"] = host.dataset.csrf;
    return request;
  },
});
