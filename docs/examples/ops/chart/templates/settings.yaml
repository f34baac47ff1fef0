apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}
data:
  stage: {{ .Values.stage }}
