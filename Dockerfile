ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

COPY . /source
# deploy/ is the entry code of docker-compose.yml. chmod: the checkout's umask may be strict.
RUN python -m venv --without-pip /opt/edtc \
    && python -m pip --python /opt/edtc/bin/python install \
        --quiet --no-cache-dir --disable-pip-version-check "/source[algebraic,metrics,play]" \
    && mkdir /opt/compose \
    && cp -R /source/deploy /opt/compose \
    && chmod -R a+rX /opt/compose \
    && rm -r /source

ENV PATH=/opt/edtc/bin:$PATH PYTHONPATH=/opt/compose
WORKDIR /data
USER 10001:10001
ENTRYPOINT ["edtc"]
CMD ["demo"]
