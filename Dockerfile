FROM python:3.13-slim-bookworm AS build
WORKDIR /src
COPY requirements/runtime.txt requirements/msk.txt requirements/
RUN python -m venv /opt/exdate && /opt/exdate/bin/pip install --no-cache-dir -r requirements/msk.txt
COPY pyproject.toml README.md ./
COPY schemas schemas
COPY consumer consumer
COPY exdate exdate
RUN /opt/exdate/bin/pip install --no-cache-dir --no-deps .

FROM python:3.13-slim-bookworm
COPY --from=build /opt/exdate /opt/exdate
# Nothing is written at run time, so the root file system can be read-only.
ENV PATH=/opt/exdate/bin:$PATH PYTHONDONTWRITEBYTECODE=1 PYTHONUNBUFFERED=1 EXDATE_HTTP_HOST=0.0.0.0
USER 10001:10001
EXPOSE 9464
ENTRYPOINT ["exdate"]
CMD ["run"]
