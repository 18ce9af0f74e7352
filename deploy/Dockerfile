# Build from the project's root: docker build -f deploy/Dockerfile .
# The Python version is the one on which the pins are tested.
FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml requirements.txt README.md ./
COPY services services
COPY schemas schemas
# As constraints, the pins fix the versions without bringing in the test tools or the stand-in broker.
RUN python -m venv /opt/czca && /opt/czca/bin/pip install --no-cache-dir --constraint requirements.txt .

FROM python:3.11-slim
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --create-home czca && install -d -o czca -g czca /var/lib/czca/gateway /var/lib/czca/archive
COPY --from=build /opt/czca /opt/czca
ENV PATH=/opt/czca/bin:$PATH PYTHONUNBUFFERED=1
# By number, so that Kubernetes can tell that it is not root.
USER 10001
WORKDIR /home/czca
ENTRYPOINT ["czca"]
CMD ["serve"]
