FROM python:3.11.13-slim-bookworm

COPY pyproject.toml requirements.lock hatch_build.py README.md /src/
COPY analysis /src/analysis
COPY config /src/config
COPY daq /src/daq
COPY dashboards /src/dashboards
COPY drivers /src/drivers
RUN pip install --no-cache-dir --constraint /src/requirements.lock /src \
    && rm -r /src \
    && useradd --uid 1000 --create-home --groups dialout rigdaq \
    && install -d -o rigdaq /lab /provisioning

USER rigdaq
WORKDIR /lab
ENTRYPOINT ["rigdaq"]
CMD ["run", "lab.toml"]
